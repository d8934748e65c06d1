"""What to emulate. Everything that users type is parsed and checked here, once."""

"""The live mode: real applications through the four nodes, in real time. It builds on the core."""

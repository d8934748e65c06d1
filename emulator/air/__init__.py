"""The air: it numbers slots, erases, forwards and counts. It knows no scheme."""

"""The paper's data figures, measured."""

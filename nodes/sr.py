"""The secondary receiver: `coopnc-sr`, or `python -m nodes.sr`."""

from nodes.cli import run_node


def main() -> None:
    run_node("sr")


if __name__ == "__main__":
    main()

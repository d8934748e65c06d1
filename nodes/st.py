"""The secondary transmitter: `coopnc-st`, or `python -m nodes.st`."""

from nodes.cli import run_node


def main() -> None:
    run_node("st")


if __name__ == "__main__":
    main()

"""The primary transmitter: `coopnc-pt`, or `python -m nodes.pt`."""

from nodes.cli import run_node


def main() -> None:
    run_node("pt")


if __name__ == "__main__":
    main()

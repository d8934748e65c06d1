"""The primary receiver: `coopnc-pr`, or `python -m nodes.pr`."""

from nodes.cli import run_node


def main() -> None:
    run_node("pr")


if __name__ == "__main__":
    main()

"""A released command, which trained a mask that the cleaner no longer has."""

from argparse import ArgumentParser


def main() -> None:
    """Take the released arguments, and say that there is nothing to do."""
    words = "There is nothing to train: the cleaner learns its filter from each run."
    parser = ArgumentParser(description=words)
    parser.add_argument("cache", help="not used")
    parser.parse_args()
    print(words)


if __name__ == "__main__":
    main()

"""A released command, which trained a mask that the cleaner no longer has."""

if __name__ == "__main__":
    print(
        "There is nothing to train: the cleaner has no mask, and learns its filter "
        "from each recording."
    )

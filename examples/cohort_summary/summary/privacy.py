"""What may leave a site."""

SMALLEST_GROUP = 10


def is_safe(size: int) -> bool:
    """In a smaller group, one patient could be told from the mean."""
    return size >= SMALLEST_GROUP

"""The categories of ordinal columns."""

from covary.data.ordinal.categories import categories_of, check_categories

__all__ = ["categories_of", "check_categories"]

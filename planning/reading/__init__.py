"""The one place where users' files become text and located values."""

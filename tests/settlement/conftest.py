from tests.web.browsing import chromium, visit

__all__ = ["chromium", "visit"]

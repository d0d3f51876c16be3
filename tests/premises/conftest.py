from tests.tiny_stores import stores

__all__ = ["stores"]

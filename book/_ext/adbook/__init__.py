"""How the book runs its pages, and offers them as notebooks."""

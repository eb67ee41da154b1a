"""All that reaches past aiokafka's public interface, and why each is needed.

Only this project's own clients are changed: nothing here affects another user of aiokafka in the
same process. pyproject.toml allows only the versions whose internals these were tested with.
"""

"""The HTTP API. Each module has one `router`; docstrings here become the OpenAPI description."""

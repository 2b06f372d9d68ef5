"""The TWS socket API, as a front on the desk."""

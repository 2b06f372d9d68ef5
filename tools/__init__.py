"""Programs for working on tws. They are not part of the package."""

"""The overnight ATS."""

"""What all the readers share: opening a file, reading its lines and times, and reporting on it."""

"""The order language: text in, statements out."""

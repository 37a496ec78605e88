"""The model contract, and one file or folder for each model family."""

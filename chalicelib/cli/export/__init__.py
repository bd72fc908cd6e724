"""Writing pictures to a folder with a manifest. Only `storyboard` knows what they are of."""

"""What spans all the features for one user: reading their standing, and erasing them."""

"""What exposures, bonds and baskets share: the market as the tree and the barrier model take it."""

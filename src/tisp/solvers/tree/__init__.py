"""Newton's method on the whole merged public tree."""

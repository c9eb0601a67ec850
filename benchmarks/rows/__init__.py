"""One module a technique, each with `rows(data, scratch)`, which yields the races against its peers."""

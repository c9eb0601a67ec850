"""The library's entry points. Import them from `viewer`: the modules here are private."""

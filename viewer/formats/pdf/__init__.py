"""Private. Reads PDF through pdfium's page objects; `document.read_pdf` is the entry point."""

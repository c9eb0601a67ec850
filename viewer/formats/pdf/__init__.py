"""PDF, through pdfium's page objects."""

from viewer.formats.pdf.document import read_pdf, read_pdf_bytes

__all__ = ["read_pdf", "read_pdf_bytes"]

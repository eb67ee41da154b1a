"""OCR output as pages, blocks, lines and words, each word as likely as its confidence."""

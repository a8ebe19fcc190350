"""Each table declared once: its Arrow schema, expectations and documentation follow from that."""

"""Attacks set beside bounds: one public function for each command."""

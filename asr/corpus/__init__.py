"""Folders and manifests to labelled clips."""

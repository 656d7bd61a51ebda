"""Glucose prediction and its clinical evaluation."""

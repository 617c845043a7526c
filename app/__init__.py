"""callorbit"""

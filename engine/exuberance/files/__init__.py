"""Readers of delimited text files of prices and of trades."""

from exuberance.files.options import ReadOptions
from exuberance.files.reader import Reading, read_file, read_prices, read_trades
from exuberance.files.source import MAX_BYTES

__all__ = ["MAX_BYTES", "ReadOptions", "Reading", "read_file", "read_prices", "read_trades"]

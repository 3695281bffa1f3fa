from table_files import command, in_an_empty_folder

__all__ = ["command", "in_an_empty_folder"]

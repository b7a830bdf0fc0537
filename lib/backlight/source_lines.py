"""Leads a traceback from the build's joined modules back to the source files."""

from backlight import stowed


def restore(traceback: str) -> str:
    """Each row of the build's list is a joined file, a count of lines, and whose lines follow."""
    lines = traceback.split("\n")
    for index, line in enumerate(lines):
        if line.startswith('  File "') and '.py", line ' in line:
            path, _, rest = line[8:].partition('", line ')
            digits, comma, rest = rest.partition(",")
            with stowed.open_file(stowed.LINES_FILE) as rows:
                for row in rows:
                    joined, before, source = row.decode().split()
                    if joined == path.rpartition("/")[2] and int(before) < int(digits):
                        number = int(digits) - int(before)
                        lines[index] = f'  File "{source}", line {number}{comma}{rest}'
    return "\n".join(lines)

"""Makes a 64-bit Windows library with no code, whose one function is another library's.

The layout is Microsoft's "PE Format": the headers, and then a section that holds only the export table.
"""

import struct

_IN_FILE, _IN_MEMORY = 0x200, 0x1000  # where the section starts, which is also how sections are aligned
_DIRECTORY_SIZE, _TABLES_SIZE = 40, 10


def forwarding_dll(function: str, target: str) -> bytes:
    """`target` is written as `library.function`."""
    exports = _export_table(function, target)
    return _headers(len(exports)).ljust(_IN_FILE, b"\0") + exports.ljust(_IN_FILE, b"\0")


def _export_table(function: str, target: str) -> bytes:
    """An address that points back into this table is read as the name of a function to forward to."""
    tables_at = _IN_MEMORY + _DIRECTORY_SIZE
    name_at = tables_at + _TABLES_SIZE
    target_at = name_at + len(function) + 1
    # Its name, the first ordinal, one function, one name, and the places of the three tables.
    directory = struct.pack("<12x7I", name_at, 1, 1, 1, tables_at, tables_at + 4, tables_at + 8)
    return directory + struct.pack("<IIH", target_at, name_at, 0) + f"{function}\0{target}\0".encode()


def _headers(exports_size: int) -> bytes:
    amd64, is_a_library, pe32_plus, base, console, readable_data = (
        0x8664,
        0x2022,
        0x20B,
        6 << 30,
        3,
        0x40000040,
    )
    optional = struct.pack("<H22xQII", pe32_plus, base, _IN_MEMORY, _IN_FILE)
    optional += struct.pack(
        "<H6xH6xII4xH", 6, 6, 2 * _IN_MEMORY, _IN_FILE, console
    )  # for Windows 6 and later
    optional += struct.pack("<38xIII120x", 16, _IN_MEMORY, exports_size)  # the first of 16 directories
    dos = struct.pack("<2s58xI", b"MZ", 64)
    coff = struct.pack("<4sHH12xHH", b"PE", amd64, 1, len(optional), is_a_library)
    section = struct.pack("<8s4I12xI", b".edata", exports_size, _IN_MEMORY, _IN_FILE, _IN_FILE, readable_data)
    return dos + coff + optional + section

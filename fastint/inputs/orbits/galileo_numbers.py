"""Galileo's satellites by catalogue number, since most element sets name them without their E number.

The facts are from the European GNSS Service Centre's constellation page in September 2025. GSAT0104, retired by then,
has the number that element sets of 2020 give it.
"""

TABLE_MONTH = "2025-09"
GALILEO_IDS = {
    37846: "E11",  # GSAT0101
    37847: "E12",  # GSAT0102
    38857: "E19",  # GSAT0103
    38858: "E20",  # GSAT0104
    40128: "E18",  # GSAT0201
    40129: "E14",  # GSAT0202
    40544: "E26",  # GSAT0203
    40545: "E22",  # GSAT0204
    40889: "E24",  # GSAT0205
    40890: "E30",  # GSAT0206
    41859: "E07",  # GSAT0207
    41175: "E08",  # GSAT0208
    41174: "E09",  # GSAT0209
    41550: "E01",  # GSAT0210
    41549: "E02",  # GSAT0211
    41860: "E03",  # GSAT0212
    41861: "E04",  # GSAT0213
    41862: "E05",  # GSAT0214
    43055: "E21",  # GSAT0215
    43056: "E25",  # GSAT0216
    43057: "E27",  # GSAT0217
    43058: "E31",  # GSAT0218
    43566: "E36",  # GSAT0219
    43567: "E13",  # GSAT0220
    43564: "E15",  # GSAT0221
    43565: "E33",  # GSAT0222
    49809: "E34",  # GSAT0223
    49810: "E10",  # GSAT0224
    59598: "E29",  # GSAT0225
    61183: "E23",  # GSAT0226
    59600: "E06",  # GSAT0227
    61182: "E16",  # GSAT0232
}
NOT_USABLE = frozenset({38858, 40128, 40129, 40545, 41550})
"""In the table's month. They are taken as unhealthy from then on."""

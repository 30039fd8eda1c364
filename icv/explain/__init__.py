"""Why a violation holds, and how to repair it (Tao 2012, chapter 6)."""

"""The ADL Thesaurus Protocol, under `/thesaurus/`."""

repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff check
        entry: ./run ruff check --fix
        language: system
        types: [python]
      - id: format
        name: ruff format
        entry: ./run ruff format
        language: system
        types: [python]
      - id: imports
        name: import-linter
        entry: ./run lint-imports
        language: system
        files: ^src/
        pass_filenames: false
      - id: types
        name: mypy
        entry: ./run mypy
        language: system
        files: ^src/
        pass_filenames: false

#!/usr/bin/env bash
# Installs LocalStack, MiniStack, cfn-lint and the Node that Lambda runs into .venv, where the tests look for them.
# What is there already is left alone.
set -euo pipefail
cd "$(dirname "$0")/.."

# LocalStack's metadata says 3.10, but it does not start before 3.13, for which its pins were made.
suits_localstack() {
  "$1" -c 'import ensurepip, sys; sys.exit(sys.version_info[:2] != (3, 13))' 2>/dev/null
}

find_python() {
  local candidates=(python3.13 python3) python
  if command -v pyenv >/dev/null; then candidates+=("$(pyenv root)"/versions/3.13*/bin/python3); fi
  if [ -n "${LOCALSTACK_PYTHON:-}" ]; then candidates=("$LOCALSTACK_PYTHON"); fi
  for python in "${candidates[@]}"; do
    if suits_localstack "$python"; then echo "$python" && return; fi
  done
  echo "LocalStack needs Python 3.13 with its venv module, and none of these is one: ${candidates[*]}." >&2
  echo "Install one (on Debian 13, python3-venv; or pyenv install 3.13), or set LOCALSTACK_PYTHON." >&2
  return 1
}

install_localstack() {
  local pins=scripts/localstack/requirements.txt python
  if cmp -s $pins .venv/localstack/requirements.txt; then return; fi
  python=$(find_python)
  echo "Installing LocalStack with $python"
  "$python" -m venv --clear .venv/localstack
  .venv/localstack/bin/pip install --quiet --disable-pip-version-check --no-deps --no-compile -r $pins
  # Copied last, so that it marks a whole install.
  cp $pins .venv/localstack/
}

install_others() {
  local python_tools='ministack==1.5.33 cfn-lint==1.63.0' node_tools='node@24 kinesis-local@0.5.2'
  if [ "$(cat .venv/installed 2>/dev/null)" = "$python_tools $node_tools" ]; then return; fi
  python3 -m venv .venv
  .venv/bin/pip install --quiet --disable-pip-version-check $python_tools
  rm -rf .venv/node
  npm install --prefix .venv/node --no-save --no-audit --no-fund $node_tools
  echo "$python_tools $node_tools" >.venv/installed
}

install_others &
others=$!
trap 'wait $others || exit' EXIT
install_localstack

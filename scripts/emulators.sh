#!/usr/bin/env bash
# Installs MiniStack, cfn-lint and the Node that Lambda runs into .venv, where the tests look for them.
set -euo pipefail
cd "$(dirname "$0")/.."
python3 -m venv .venv
.venv/bin/pip install --quiet ministack==1.5.33 cfn-lint==1.63.0
npm install --prefix .venv/node --no-save node@24

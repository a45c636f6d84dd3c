@echo off
setlocal
set DENO_NO_UPDATE_CHECK=1
"%~dp0runtime\deno.exe" run -A --quiet --v8-flags=--heap-growing-percent=30 --config "%~dp0deno.json" "%~dp0main.ts" %*

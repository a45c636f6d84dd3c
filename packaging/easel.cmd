@echo off
setlocal
set DENO_NO_UPDATE_CHECK=1
"%~dp0runtime\deno.exe" run -A --quiet --config "%~dp0deno.json" "%~dp0main.ts" %*

# Runs a Formwork action on a Windows worker. The steps are in action.json and the files in inputs/.
# A last line on standard error says why it failed. This file is ASCII, for Windows PowerShell 5.1.
$ErrorActionPreference = 'Stop'
$top = $PSScriptRoot
$root = [IO.Path]::Combine($top, 'work')
$search = [string]$env:PATH
# Once a command has failed: its exit code and what to report.
$failure = $null

# Outputs that are refused must not hide a failure.
function Report([int]$status, [string]$what) {
  if (-not $failure) { Finish $status $what }
  Remove-Item -LiteralPath $out -Recurse -Force -ErrorAction SilentlyContinue
  Finish $failure[0] $failure[1]
}

function Finish([int]$status, [string]$what) {
  $bytes = [Text.Encoding]::UTF8.GetBytes("`nformwork-report $what`n")
  [Console]::OpenStandardError().Write($bytes, 0, $bytes.Length)
  exit $status
}

function Bind([string]$text) {
  $text.Replace("`0root`0", $root).Replace("`0path`0", $search)
}

# Inputs are copied, since a worker may lend them read-only and a function may edit its files.
function Copy-Tree([string]$from, [string]$to, [string]$shown) {
  $item = Get-Item -LiteralPath $from -Force
  if ($shown -and ($item.Attributes -band [IO.FileAttributes]::ReparsePoint)) { Report 1 "special $shown" }
  if ($item.PSIsContainer) {
    [void][IO.Directory]::CreateDirectory($to)
    foreach ($child in $item.GetFileSystemInfos()) {
      $below = if ($shown) { "$shown/$($child.Name)" } else { '' }
      Copy-Tree $child.FullName ([IO.Path]::Combine($to, $child.Name)) $below
    }
  } else {
    [IO.File]::Copy($from, $to)
    [IO.File]::SetAttributes($to, [IO.FileAttributes]::Normal)
  }
}

# Windows would search the launcher's directory and PATH, and not the function's.
function Find-Program([string]$name, [string]$path) {
  $directories = if ($name -match '[\\/]') { @($here) } else { $path.Split(';') -ne '' }
  foreach ($directory in $directories) {
    foreach ($suffix in '.exe', '.com', '') {
      $file = [IO.Path]::Combine($here, $directory.Trim('"'), $name + $suffix)
      if ([IO.File]::Exists($file)) { return [IO.Path]::GetFullPath($file) }
    }
  }
}

try {
  $action = ConvertFrom-Json ([IO.File]::ReadAllText([IO.Path]::Combine($top, 'action.json')))
  $out = [IO.Directory]::CreateDirectory([IO.Path]::Combine($top, 'out')).FullName
  Copy-Tree ([IO.Path]::Combine($top, 'inputs')) $root ''
  foreach ($path in $action.directories) { [void][IO.Directory]::CreateDirectory([IO.Path]::Combine($root, $path)) }
  $time = [DateTimeOffset]::FromUnixTimeSeconds($action.time).UtcDateTime
  foreach ($item in Get-ChildItem -LiteralPath $root -Recurse -Force) { $item.LastWriteTimeUtc = $time }

  $here = [IO.Path]::GetFullPath([IO.Path]::Combine($root, $action.directory))
  $number = 0
  foreach ($command in $action.commands) {
    $start = New-Object Diagnostics.ProcessStartInfo
    $variables = $start.EnvironmentVariables
    $variables.Clear()
    foreach ($name in 'SystemRoot', 'SystemDrive', 'windir', 'ComSpec', 'PATHEXT') {
      $value = [Environment]::GetEnvironmentVariable($name)
      if ($value) { $variables[$name] = $value }
    }
    foreach ($each in $action.environment) { $variables[$each.name] = Bind $each.value }
    $program = Find-Program (Bind $command.program) $variables['PATH']
    if (-not $program) { $failure = 127, "exit $number"; break }
    $start.FileName = $program
    $start.Arguments = Bind $command.arguments
    $start.WorkingDirectory = $here
    $start.UseShellExecute = $false
    $start.RedirectStandardInput = $true
    $process = [Diagnostics.Process]::Start($start)
    $process.StandardInput.Close()
    $process.WaitForExit()
    if ($process.ExitCode -ne 0) { $failure = $process.ExitCode, "exit $number"; break }
    $number++
  }
  if ($failure -and -not $action.outputsOnFailure) { Report }

  $number = 0
  foreach ($path in $action.outputs) {
    $from = [IO.Path]::Combine($root, $path)
    if (Test-Path -LiteralPath $from) { Copy-Tree $from ([IO.Path]::Combine($out, "$number")) $path }
    $number++
  }
  # Windows has no executable bits, and a link has been refused, so the manifest has only the root.
  if ($action.manifest) {
    [IO.File]::WriteAllText([IO.Path]::Combine($out, 'manifest'), "formwork-manifest 1`0root`0$root`0")
  }
} catch {
  [Console]::Error.WriteLine($_.ToString())
  Report 1 'setup'
}
if ($failure) { Finish $failure[0] $failure[1] }
exit 0

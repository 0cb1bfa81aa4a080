import type { Command } from 'commander';
import { UserError } from '../../../base/errors.ts';
import type { DiagnosisJson } from '../../../server/api/routes/operations.ts';
import { Client } from '../client.ts';
import type { Io } from '../io.ts';
import { describeCommand } from '../options.ts';
import { count, print, table, type JsonFlag } from '../output.ts';

export function defineDoctor(command: Command, io: Io): void {
  describeCommand(command, 'check a running installation, and exit 1 if something is wrong', 'doctor', 'doctor --json')
    .option('--json', "print the API's reply as JSON")
    .action(async (flags: JsonFlag) => {
      const client = new Client(io);
      const diagnosis = await client.call<DiagnosisJson>('GET', ['doctor']);
      if (!Array.isArray(diagnosis.findings)) throw client.notBelfry('no findings');
      print(io, flags, diagnosis, () => formatDiagnosis(diagnosis));
      const problems = diagnosis.findings.filter(({ status }) => status === 'problem');
      if (problems.length > 0) throw new UserError(`Found ${count(problems, 'problem')}.`);
    });
}

function formatDiagnosis({ findings }: DiagnosisJson): string[] {
  const rows = table(findings, {
    CHECK: ({ check }) => check,
    STATUS: ({ status }) => status,
    FINDING: ({ summary }) => summary,
  });
  const steps = findings
    .filter(({ status, advice }) => advice || status === 'problem')
    .map(({ check, advice, runbook }) => [`${check}:`, advice, `(${runbook})`].filter(Boolean).join(' '));
  return steps.length > 0 ? [...rows, '', ...new Set(steps)] : rows;
}

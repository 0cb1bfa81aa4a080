import { TemplateContext, TemplateValidationErrors } from '@actions/workflow-parser/templates/template-context';
import { readTemplate } from '@actions/workflow-parser/templates/template-reader';
import { ExpressionToken, type TemplateToken } from '@actions/workflow-parser/templates/tokens/index';
import type { TokenRange } from '@actions/workflow-parser/templates/tokens/token-range';
import {
  isBoolean,
  isMapping,
  isNumber,
  isSequence,
  isString,
} from '@actions/workflow-parser/templates/tokens/type-guards';
import { NoOperationTraceWriter } from '@actions/workflow-parser/templates/trace-writer';
import { errorMessage } from '../../../base/errors.ts';
import type { Json } from '../model.ts';
import { START, type Report } from '../problems.ts';
import { expressionPosition, type Node } from '../tree.ts';
import { reword } from './messages.ts';
import { TreeReader, type Origin } from './reader.ts';
import { workflowSchema } from './schema.ts';

/**
 * The lenient root of the schema. The library's default one requires `on`, and refuses events that it does not know.
 */
const WORKFLOW_ROOT = 'workflow-root';
/** This is higher than the number of errors listed, because aliases repeat an error without adding to the list. */
const MAX_ERRORS = 1000;
const CONDITIONS = ['job-if', 'step-if'];

/**
 * Checks a file's keys, types and expressions as GitHub does, and returns it as plain data.
 * The data fits the schema only if no error was reported.
 */
export function readWorkflowTemplate(root: Node, report: Report): Json {
  return new WorkflowContext(root, report).read();
}

class WorkflowContext extends TemplateContext {
  readonly #reader: TreeReader;
  readonly #report: Report;
  #errorCount = 0;

  constructor(root: Node, report: Report) {
    super(new TemplateValidationErrors(), workflowSchema(), new NoOperationTraceWriter());
    this.#reader = new TreeReader(root);
    this.#report = report;
  }

  read(): Json {
    const token = readTemplate(this, WORKFLOW_ROOT, this.#reader, undefined);
    return token ? this.#toData(token) : null;
  }

  /** The reader passes `expression` only for an error inside an expression. */
  override error(token: TemplateToken | number | undefined, error: unknown, expression?: TokenRange): void {
    const { errors } = this.#report;
    const origin = this.#reader.findOrigin(typeof token === 'object' ? token.range : undefined);
    if (!origin) return errors.add(START, errorMessage(error));
    this.#errorCount++;
    // The reader catches this exception, stops, and calls this method again without a token.
    if (this.#errorCount > MAX_ERRORS) throw new Error('The file has too many errors to check all of it.');
    const { node } = origin;
    const at = expression && node.kind === 'scalar' ? expressionPosition(node, expression.start.column) : node;
    errors.add(at, reword(errorMessage(error), origin));
  }

  #toData(token: TemplateToken): Json {
    if (isSequence(token)) return [...token].map((item) => this.#toData(item));
    if (isMapping(token)) {
      return Object.fromEntries([...token].map(({ key, value }) => [this.#toData(key) as string, this.#toData(value)]));
    }
    const origin = this.#reader.findOrigin(token.range);
    if (origin?.node.kind !== 'scalar') return null;
    const { node } = origin;
    if (typeof node.value === 'string') {
      if (!origin.isKey && !node.value.includes('${{')) this.#checkCondition(token, node.value, origin);
      // Do not use the token's text. There, `${{ '${{' }}` has lost its escape and would be read again as an
      // expression.
      return node.value;
    }
    return isString(token) || isNumber(token) || isBoolean(token) ? token.value : null;
  }

  /** An `if` is an expression even without `${{ }}`, but the reader takes it for text. */
  #checkCondition(token: TemplateToken, text: string, origin: Origin): void {
    const info = token.definitionInfo;
    if (this.#report.errors.full || !info || !CONDITIONS.includes(info.definition.key) || !text.trim()) return;
    try {
      ExpressionToken.validateExpression(text, info.allowedContext);
    } catch (error) {
      this.#report.errors.add(origin.node, reword(errorMessage(error), origin));
    }
  }
}
